"""What MPS and LP files share: named rows and columns, and products of two variables."""
