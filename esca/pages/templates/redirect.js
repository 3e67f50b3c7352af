// Goes to the dispatcher's board, if this browser has opened it before. See map/board.js.

const boardPath = localStorage.getItem("board");
if (boardPath) {
  location.replace(boardPath);
}
