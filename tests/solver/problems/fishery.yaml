# After Clark, Mathematical Bioeconomics: most rapid approach to the golden-rule stock.
name: fishery
constants: {r: 0.71, K: 80.5, q: 0.05, price: 2, cost: 1.5, delta: 0.05}
time: {final: 12}
states:
  stock: {initial: 20, final: 30, min: 0}
controls:
  effort: {min: 0, max: 20}
dynamics:
  stock: r*stock*(1 - stock/K) - q*effort*stock
maximize: integral(exp(-delta*t) * (price*q*stock - cost) * effort)
