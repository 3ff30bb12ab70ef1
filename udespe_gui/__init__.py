"""U-DESPE's window. It computes no statistics, and nothing here is public API.

    launcher     the `udespe` entry point
    shell        the main window, its menus, help, autosave and fault reports
    tabs         one module or package for each tab
    reports      the slides, and the pictures and PDF of a report
    panels       parts of a page that several tabs share
    state        the open study and its results; read this first
    components   the theme, widgets and plots

The start page is painted before numpy and pydantic load, so nothing that it needs may import them.
"""
