"""What `hcopy` does with files: reading, cutting, joining, labelling and storing."""
