"""The program around the tabs: its start, the main window, the menus, help, recovery and faults."""
