"""One check for each component, under the component's name. It works from the user's own columns."""
