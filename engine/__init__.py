"""Declaring, ordering and evaluating steps. The engine knows no charge: the steps package has those."""
