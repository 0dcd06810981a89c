import { useElementSize } from '@mantine/hooks'
import { useState, type MouseEvent, type ReactNode } from 'react'
import { toneFill } from '../theme/tones.ts'
import { AXIS, curveStyle, isLate, MARGIN, X_AXIS_HEIGHT } from './axes.ts'
import classes from './charts.module.css'
import { edgesOf, type Point, type Row } from './series.ts'
import { legibleTicks } from './ticks.ts'

interface Axis {
  from: number
  to: number
  ticks: readonly number[]
  format: (value: number) => string
}

export interface Band {
  from: number
  to: number
  label: string
}

interface Props {
  label: string
  rows: readonly Row[]
  series: readonly { color: string; area?: boolean; dashed?: boolean }[]
  stacked: boolean
  marks: readonly (Partial<Point> & { label?: string; color?: string })[]
  bands: readonly Band[]
  x: Axis
  y: Axis
  plotLeft: number
  height: number
  /** The card for the row at this x. */
  hover: (x: number) => ReactNode
}

const shareOf = ({ from, to }: Axis, value: number) => (value - from) / (to - from || 1)

/**
 * A time series that may change several times a second. Recharts needs tens of milliseconds for each change, in one
 * piece, which on a busy computer makes the window stutter.
 */
export function LightPlot({ label, rows, series, stacked, marks, bands, x, y, plotLeft, height, hover }: Props) {
  const { ref, width } = useElementSize<HTMLDivElement>()
  const [pointer, setPointer] = useState<number | null>(null)
  const [right, bottom] = [width - MARGIN.right, height - X_AXIS_HEIGHT]
  const across = (value: number) => plotLeft + (right - plotLeft) * shareOf(x, value)
  const down = (value: number) => bottom - (bottom - MARGIN.top) * shareOf(y, value)
  const trace = (points: Point[]) => points.map((at) => `${across(at.x).toFixed(1)},${down(at.y).toFixed(1)}`).join(' ')

  const distance = (row: Row) => Math.abs(across(row.x) - (pointer ?? 0))
  const hovered = pointer === null ? null : rows.reduce((a, b) => (distance(b) < distance(a) ? b : a)).x
  const follow = (event: MouseEvent) => setPointer(event.clientX - event.currentTarget.getBoundingClientRect().x)

  return (
    <div
      ref={ref}
      className={classes.lightPlot}
      style={{ height }}
      onMouseMove={follow}
      onMouseLeave={() => setPointer(null)}
    >
      {width > 0 && (
        <svg width={width} height={height} role="group" aria-label={label}>
          {bands.map((band) => (
            <Shade
              key={band.from}
              label={band.label}
              left={across(band.from)}
              right={across(band.to)}
              bottom={bottom}
            />
          ))}
          {y.ticks.map((tick) => (
            <g key={tick} transform={`translate(0 ${down(tick)})`}>
              <line x1={plotLeft} x2={right} stroke="var(--line)" />
              <text {...AXIS.tick} x={plotLeft - 8} dy="0.355em" textAnchor="end">
                {y.format(tick)}
              </text>
            </g>
          ))}
          {legibleTicks(x.ticks, x.format, across, width).map((tick) => (
            <text key={tick} {...AXIS.tick} x={across(tick)} y={bottom + 8} dy="0.71em" textAnchor="middle">
              {x.format(tick)}
            </text>
          ))}
          {series.map(({ color, area, dashed }, index) => {
            const { top, base } = edgesOf(rows, index, stacked)
            const { fillOpacity, ...stroke } = curveStyle({ stacked, area, dashed })
            return (
              <g key={index} className={classes.curve}>
                <polygon points={trace([...top, ...base.reverse()])} fill={color} fillOpacity={fillOpacity} />
                <polyline points={trace(top)} fill="none" stroke={color} {...stroke} />
              </g>
            )
          })}
          {marks.map(({ x: markX = x.from, y: markY = y.from, ...mark }, index) => (
            <g key={index} transform={`translate(${across(markX)} ${down(markY)})`}>
              <Dot {...mark} late={isLate(markX, x)} />
            </g>
          ))}
          {hovered !== null && (
            <line x1={across(hovered)} x2={across(hovered)} y1={MARGIN.top} y2={bottom} stroke="var(--neutral-fill)" />
          )}
        </svg>
      )}
      {hovered !== null && (
        <div
          className={classes.card}
          role="tooltip"
          style={{ left: across(hovered) }}
          data-flipped={across(hovered) > width / 2 || undefined}
        >
          {hover(hovered)}
        </div>
      )}
    </div>
  )
}

/** Its label shows where there is room for it. */
function Shade({ label, left, right, bottom }: { label: string; left: number; right: number; bottom: number }) {
  const width = Math.max(2, right - left)
  return (
    <g role="img" aria-label={label}>
      <rect
        x={left}
        y={MARGIN.top}
        width={width}
        height={bottom - MARGIN.top}
        fill={toneFill('warning')}
        opacity={0.16}
      />
      {width > 7 * label.length && (
        <text x={left + width / 2} y={MARGIN.top + 14} fontSize={11} fill="var(--neutral-text)" textAnchor="middle">
          {label}
        </text>
      )}
    </g>
  )
}

/** Its label stays clear of a rising line. */
function Dot({ label, color, late }: { label?: string; color?: string; late: boolean }) {
  return (
    <>
      <circle r={3.5} fill="var(--surface)" stroke={color} strokeWidth={1.75} />
      <text
        fontSize={11}
        fill="var(--neutral-text)"
        x={late ? -8.5 : 8.5}
        y={late ? -9 : 9}
        dy="0.355em"
        textAnchor={late ? 'end' : 'start'}
      >
        {label}
      </text>
    </>
  )
}
