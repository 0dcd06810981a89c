// All that imports Recharts. Screens take these from index.tsx, which loads them when they are first drawn.
export { Histogram } from './histogram.tsx'
export { HorizontalBars } from './horizontal-bars.tsx'
export { Lanes } from './lanes.tsx'
export { TimeSeries } from './time-series.tsx'
export { Zoom } from './zoom.tsx'
