"""The HTML pages: each charger's sheet, the dispatcher's map, and the portal's templates."""
