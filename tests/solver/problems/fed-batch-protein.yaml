# After Park and Ramirez. At the first substrate level production is next to nothing, so the guess hides its size.
name: fed-batch-protein
time: {final: 15}
states:
  secreted: {initial: 0}
  protein: {initial: 0}
  cells: {initial: 1}
  glucose: {initial: 5}
  volume: {initial: 1}
controls:
  feed: {min: 0, max: 2}
definitions:
  growth: 21.87*glucose/((glucose + 0.4)*(glucose + 62.5))
  secretion: 4.75*growth/(0.12 + growth)
  production: glucose*exp(-5*glucose)/(0.1 + glucose)
dynamics:
  secreted: secretion*(protein - secreted) - feed/volume*secreted
  protein: production*cells - feed/volume*protein
  cells: growth*cells - feed/volume*cells
  glucose: -7.3*growth*cells + feed/volume*(20 - glucose)
  volume: feed
maximize: secreted(tf)*volume(tf)
