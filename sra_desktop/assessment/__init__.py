"""What every fitted model shares: estimates, results, warnings, chains, projections and pages."""
