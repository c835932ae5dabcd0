"""The models of the inverse Hessian, which give the directions."""
