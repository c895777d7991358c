"""crowdveil: privacy-preserving crowdsensing."""
