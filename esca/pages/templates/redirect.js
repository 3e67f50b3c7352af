// Goes to a personal link that this browser has opened before. See map/board.js and phone/phone.js.

const wantsBoard = location.pathname.endsWith("/board");
const knownPath =
  (!wantsBoard && localStorage.getItem("tourPage")) || localStorage.getItem("board");
if (knownPath) {
  location.replace(knownPath);
}
