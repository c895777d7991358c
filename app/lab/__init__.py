"""Check-ins to problems, and what else it takes to try crowdveil without a real crowd."""
