/** The meanings that colour has in Fedlens. Their values, for light and dark, are in global.css. */
export type Tone = 'good' | 'warning' | 'impaired' | 'bad' | 'waiting' | 'active' | 'neutral'

/** For marks: bars, lines, cells. */
export const toneFill = (tone: Tone) => `var(--${tone}-fill)`

/** For text and icons, at WCAG AA on every surface. */
export const toneText = (tone: Tone) => `var(--${tone}-text)`

/** For series that are told apart but mean nothing good or bad, such as policies or two sweeps. */
export const seriesColor = (index: number) => `var(--series-${(index % 6) + 1})`
