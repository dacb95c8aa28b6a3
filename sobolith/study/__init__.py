"""Study files and the campaigns that they describe."""
