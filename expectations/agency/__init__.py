"""These modules run the suites that an agency keeps in its workspace, under suites/."""
