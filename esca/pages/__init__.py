"""What people see: each charger's sheet, and the dispatcher's map."""
