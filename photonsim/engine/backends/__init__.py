"""From the light to an `Emission`: natively, or through another library."""
