"""Steps along one axis that several subjects share: borders, periods, lengths and linear chains."""
