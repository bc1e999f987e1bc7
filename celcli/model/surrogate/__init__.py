"""The cheap likelihood on which long light curves are climbed and explored."""
