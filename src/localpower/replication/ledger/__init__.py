"""The statements of the article, each with a check and a computed verdict."""
