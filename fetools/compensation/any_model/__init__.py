"""Compensating any model from examples, with its front end as a black box."""
