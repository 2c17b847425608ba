"""From what users hand over to series on the steps of their calendars."""
