import { useId } from 'react'
import { Frame, XLabel, type Area } from './frame.tsx'
import { Legend, NoData } from './parts.tsx'
import { plotOf, type PlotCurve, type Mark, type Plot, type PlotOptions } from './plot-model.ts'
import { pointLabels } from './point-labels.ts'
import type { PlotPoint } from './series.ts'
import { legibleTicks } from './ticks.ts'
import classes from './charts.module.css'

export type { Series } from './plot-model.ts'

interface Props extends PlotOptions {
  /** What the chart shows, for a screen reader. */
  label: string
  /** Several series get one, unless a table beside the chart already names them. */
  legend?: boolean
  height?: number
  empty?: string
  /** With this a click, or Enter, chooses the x of the cursor. */
  onSelect?: (x: number) => void
  selected?: { from: number; to: number } | null
}

export function TimeSeries({ label, legend, height = 180, empty, onSelect, selected, ...options }: Props) {
  const plot = plotOf(options)
  if (!plot) return <NoData height={height}>{empty ?? 'Nothing to draw yet.'}</NoData>

  const { x, curves, bands } = plot
  const xOf = (stop: number) => plot.stops[stop]?.x ?? x.from
  const stops = {
    count: plot.stops.length,
    start: selected ? plot.stopAt(selected.from) : 0,
    at: (share: number) => plot.stopAt(x.from + share * (x.to - x.from)),
    shareOf: (stop: number) => x.share(xOf(stop)),
    readingAt: plot.readingAt,
    onSelect: onSelect && ((stop: number) => onSelect(xOf(stop))),
  }
  const entries = [...curves, ...new Map(bands.map((band) => [band.label, band])).values()]

  return (
    <div>
      <Frame label={label} height={height} y={plot.y} stops={stops}>
        {(area, cursor) => <Drawing {...{ plot, area, selected }} cursor={cursor === null ? null : xOf(cursor)} />}
      </Frame>
      {(legend ?? entries.length > 1) && <Legend entries={entries} />}
    </div>
  )
}

interface PlotArea extends Area {
  /** The place of a value on the x axis. */
  at: (x: number) => number
}

function Drawing(props: { plot: Plot; area: Area; cursor: number | null; selected: Props['selected'] }) {
  const { plot, area, cursor, selected } = props
  const id = useId()
  const { left, right, top, bottom } = area
  const pen = { ...area, at: (x: number) => area.across(plot.x.share(x)) }
  const column = ({ from, to }: { from: number; to: number }) => {
    return { x: pen.at(from), width: Math.max(2, pen.at(to) - pen.at(from)), y: top, height: bottom - top }
  }
  return (
    <>
      <pattern id={`${id}hatch`} width={6} height={6} patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
        <rect width={1.5} height={6} fill="var(--neutral-fill)" />
      </pattern>
      <clipPath id={`${id}clip`}>
        <rect x={left - 4} width={Math.max(0, right - left + 8)} height={bottom + 4} />
      </clipPath>
      {plot.bands.map((band, index) => (
        <g key={index} role="img" aria-label={band.label}>
          <rect
            {...column(band)}
            fill={band.hatched ? `url(#${id}hatch)` : band.color}
            opacity={band.hatched ? 0.4 : 0.14}
          />
        </g>
      ))}
      {legibleTicks(plot.x.ticks, plot.x.format, pen.at, area.width).map((tick) => (
        <XLabel key={tick} x={pen.at(tick)} area={area}>
          {plot.x.format(tick)}
        </XLabel>
      ))}
      <g clipPath={`url(#${id}clip)`}>
        {selected && <rect {...column(selected)} className={classes.selection} />}
        {plot.curves.map((curve, index) => (
          <Line key={index} curve={curve} pen={pen} />
        ))}
      </g>
      {plot.marks.map((mark, index) => (
        <Marker key={index} mark={mark} pen={pen} />
      ))}
      {pointLabels(plot.marks, pen).map(({ label, ...place }, index) => (
        <text key={index} {...place} className={classes.mark}>
          {label}
        </text>
      ))}
      {cursor !== null && (
        <line x1={pen.at(cursor)} x2={pen.at(cursor)} y1={top} y2={bottom} className={classes.cursor} />
      )}
    </>
  )
}

function Line({
  curve: { label, runs, dots, color, dashed, strokeWidth, fillOpacity },
  pen,
}: {
  curve: PlotCurve
  pen: PlotArea
}) {
  const place = ({ x, y }: PlotPoint) => `${pen.at(x).toFixed(1)},${Math.min(pen.bottom, pen.down(y)).toFixed(1)}`
  const trace = (points: PlotPoint[]) => points.map(place).join(' ')
  return (
    <g className={classes.curve} data-series={label} stroke={color} strokeWidth={strokeWidth} fill={color}>
      {runs.map(({ top, base }, index) => (
        <g key={index}>
          {fillOpacity > 0 && (
            <polygon points={trace([...top, ...base.toReversed()])} fillOpacity={fillOpacity} stroke="none" />
          )}
          <polyline points={trace(top)} fill="none" strokeDasharray={dashed ? '5 4' : undefined} />
        </g>
      ))}
      {dots.map(({ x, y }, index) => (
        <circle key={index} cx={pen.at(x)} cy={pen.down(y)} r={2.5} fill={dashed ? 'var(--surface)' : color} />
      ))}
    </g>
  )
}

function Marker({ mark: { x, y, label, color = 'var(--neutral-text)' }, pen }: { mark: Mark; pen: PlotArea }) {
  if (x !== undefined && y !== undefined)
    return <circle cx={pen.at(x)} cy={pen.down(y)} r={3.5} fill="var(--surface)" stroke={color} strokeWidth={1.75} />
  const [x1, x2] = x === undefined ? [pen.left, pen.right] : [pen.at(x), pen.at(x)]
  const [y1, y2] = y === undefined ? [pen.top, pen.bottom] : [pen.down(y), pen.down(y)]
  return (
    <>
      <line {...{ x1, x2, y1, y2 }} stroke={color} strokeDasharray="3 3" />
      <text x={x1} y={y1 - 4} textAnchor={x === undefined ? 'start' : 'middle'} className={classes.mark}>
        {label}
      </text>
    </>
  )
}
