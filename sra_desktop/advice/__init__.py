"""From a result to advice: checks, projections and scenarios, for any model that offers them."""
