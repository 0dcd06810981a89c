import { useElementSize } from '@mantine/hooks'
import type { CSSProperties, MouseEvent, ReactNode } from 'react'
import type { Axis } from './axes.ts'
import { spokenReading, type CursorReading } from './cursor.ts'
import { CursorCard } from './parts.tsx'
import { textWidth } from './ticks.ts'
import { useCursor } from './use-cursor.tsx'
import classes from './charts.module.css'

const MARGIN = { top: 14, right: 16 }
const LINE_PX = 13

/** The part of a chart that lies between its axes, in pixels. */
export interface Area {
  left: number
  right: number
  top: number
  bottom: number
  /** The whole chart's. */
  width: number
  /** The place of a share of the x axis. */
  across: (share: number) => number
  /** The place of a value on the y axis. */
  down: (value: number) => number
}

/** The places of a chart's cursor. Shares are of the x axis. */
interface Stops {
  count: number
  start?: number
  at: (share: number) => number
  shareOf: (index: number) => number
  readingAt: (index: number) => CursorReading
  onSelect?: (index: number) => void
}

interface Props {
  label: string
  height: number
  y: Axis
  /** How many lines of text the x axis has. */
  xLines?: number
  stops: Stops
  children: (area: Area, cursor: number | null) => ReactNode
}

/** What a time series and a histogram have in common: a size, a y axis, and a cursor with its card. */
export function Frame({ label, height, y, xLines = 1, stops, children }: Props) {
  const { ref, width } = useElementSize<HTMLDivElement>()
  const { index, pointAt, chart, announcement } = useCursor({
    ...stops,
    label,
    spoken: (at) => spokenReading(stops.readingAt(at)),
  })

  const left = Math.max(32, ...y.ticks.map((tick) => textWidth(y.format(tick)) + 15))
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - 9 - xLines * LINE_PX]
  const across = (share: number) => left + (right - left) * share
  const down = (value: number) => bottom - (bottom - top) * y.share(value)
  const stopUnder = ({ clientX, currentTarget }: MouseEvent) =>
    stops.at((clientX - currentTarget.getBoundingClientRect().x - left) / (right - left))
  const edges = { '--plot-left': `${left}px`, '--plot-right': `${MARGIN.right}px` } as CSSProperties

  return (
    <>
      <div
        {...chart}
        ref={ref}
        className={classes.frame}
        style={{ ...edges, height, cursor: stops.onSelect && 'pointer' }}
        onMouseMove={(event) => pointAt(stopUnder(event))}
        onClick={(event) => stops.onSelect?.(stopUnder(event))}
      >
        {width > 0 && (
          <svg width={width} height={height}>
            {spacedTicks(y.ticks, down).map((tick) => (
              <g key={tick} transform={`translate(0 ${down(tick)})`}>
                <line x1={left} x2={right} stroke="var(--line)" />
                <text x={left - 8} dy="0.355em" textAnchor="end">
                  {y.format(tick)}
                </text>
              </g>
            ))}
            {children({ left, right, top, bottom, width, across, down }, index)}
          </svg>
        )}
        {index !== null && (
          <CursorCard reading={stops.readingAt(index)} share={across(stops.shareOf(index)) / width} top={0} />
        )}
      </div>
      {announcement}
    </>
  )
}

/** From the top down, those that have a line's room. */
function spacedTicks(ticks: readonly number[], down: Area['down']): number[] {
  const kept: number[] = []
  for (const tick of ticks.toReversed()) {
    const above = kept.at(-1)
    if (above === undefined || down(tick) - down(above) >= LINE_PX) kept.push(tick)
  }
  return kept
}

/** A label under the x axis, on its first line or a later one. */
export function XLabel({ x, area, line = 0, children }: { x: number; area: Area; line?: number; children: string }) {
  return (
    <text x={x} y={area.bottom + 16 + line * LINE_PX} textAnchor="middle">
      {children}
    </text>
  )
}
