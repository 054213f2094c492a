"""The notebooks' figures, one subject to a module. A notebook computes, and these only draw."""
