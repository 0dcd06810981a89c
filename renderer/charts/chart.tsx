import { useEffect, useId, type ComponentProps, type MouseEvent, type ReactNode } from 'react'
import {
  ComposedChart,
  DefaultZIndexes,
  getRelativeCoordinate,
  Rectangle,
  ReferenceArea,
  ReferenceLine,
  useChartHeight,
  useChartWidth,
  usePlotArea,
  useXAxisInverseScale,
  useXAxisScale,
  useYAxisInverseScale,
  useYAxisScale,
  XAxis,
  ZIndexLayer,
} from 'recharts'
import { create } from 'zustand'
import { Swatch } from '../components/legend.tsx'
import { useCursor, type CursorOptions } from '../components/use-cursor.tsx'
import { X_AXIS, xAxis, type Domain, type XUnit } from './axes.ts'
import { spokenReading, type CursorReading } from './cursor.ts'
import type { PlotPoint } from './series.ts'
import classes from './charts.module.css'

/** A chart that fills its box. `useCursor` has the keys, since Recharts' own are only left and right. */
export function Surface(props: ComponentProps<typeof ComposedChart>) {
  return <ComposedChart responsive accessibilityLayer={false} className={classes.surface} {...props} />
}

/** An x axis of times or numbers, with as many ticks as its width has room for. */
export function XScale({ unit, domain, dataKey }: { unit: XUnit; domain: Domain; dataKey?: string }) {
  return <XAxis type="number" dataKey={dataKey} {...X_AXIS} {...xAxis(unit, domain, usePlotArea()?.width)} />
}

/** A place of the cursor, in the units of the data. */
interface CursorStop {
  x: number
  /** The card goes below this. It is at the top unless given. */
  y?: number
  /** What to shade. */
  area?: { x1?: number; x2?: number; y1?: number; y2?: number }
}

interface Props extends Omit<CursorOptions, 'count' | 'spoken'> {
  stops: readonly CursorStop[]
  stopAt: (point: PlotPoint) => number
  readingAt: (stop: number) => CursorReading
  /** What a screen reader says before the reading. */
  nameOf?: (stop: number) => string
  /** Charts on one screen that give the same unit here share their cursor. */
  shares?: XUnit
  /** What it shows at the x of another chart's cursor. */
  rowsAt?: (x: number) => CursorReading['rows']
  box: Pick<ComponentProps<'div'>, 'className' | 'style' | 'children'>
  surface: Omit<ComponentProps<typeof Surface>, 'children'>
  children: ReactNode
}

const useSharedCursor = create<{ cursor: { chart: string; unit: XUnit; x: number } | null }>(() => ({ cursor: null }))

/** A Recharts chart with one cursor for the pointer and the keys. A move of the cursor does not draw `children` again. */
export function Chart({ stops, stopAt, readingAt, nameOf, shares, rowsAt, box, surface, children, ...options }: Props) {
  const id = useId()
  const { index, pointAt, chart, announcement } = useCursor({
    ...options,
    count: stops.length,
    spoken: (at) => (nameOf ? `${nameOf(at)}. ` : '') + spokenReading(readingAt(at)),
  })
  const stop = stops[index ?? -1]
  const x = stop?.x
  useEffect(() => {
    if (x === undefined || !shares) return
    useSharedCursor.setState({ cursor: { chart: id, unit: shares, x } })
    return () => useSharedCursor.setState(({ cursor }) => ({ cursor: cursor?.chart === id ? null : cursor }))
  }, [id, shares, x])
  const sharedX = useSharedCursor(({ cursor }) =>
    cursor && cursor.unit === shares && cursor.chart !== id ? cursor.x : null,
  )
  const lineX = shares && (x ?? sharedX)
  const { onSelect } = options

  return (
    <>
      <div {...chart} {...box} data-cursor={stop && ''}>
        <Surface {...surface}>
          {children}
          {stop?.area && <ReferenceArea {...stop.area} className={classes.cursorArea} ifOverflow="hidden" />}
          {typeof lineX === 'number' && <ReferenceLine x={lineX} stroke="var(--neutral-text)" />}
          {stop && index !== null && <Card at={stop} {...readingAt(index)} />}
          {!stop && sharedX !== null && rowsAt && <Card at={{ x: sharedX }} title="" rows={rowsAt(sharedX)} />}
          <PointerArea
            onMove={(point) => pointAt(point && stopAt(point))}
            onClick={onSelect && ((point) => onSelect(stopAt(point)))}
          />
        </Surface>
        {box.children}
      </div>
      {announcement}
    </>
  )
}

/**
 * It keeps to the side that has more room, and inside the chart. One with no title follows another chart's cursor, and
 * is not read out.
 */
function Card({ at, title, rows, notes = [] }: { at: CursorStop } & CursorReading) {
  const [width = 0, toLeft, toTop] = [useChartWidth(), useXAxisScale(), useYAxisScale()]
  const x = toLeft?.(at.x, { position: 'middle' })
  if (x === undefined || (!title && rows.length === 0)) return null
  const y = at.y === undefined ? 0 : toTop?.(at.y)
  const translate = x > width / 2 ? `max(-100% - 12px, ${-x}px)` : `min(12px, ${width - x}px - 100%)`
  return (
    <ZIndexLayer zIndex={DefaultZIndexes.label}>
      <foreignObject {...{ x, y }} width={1} height={1} overflow="visible" data-png="omit">
        <div className={classes.card} role={title ? 'tooltip' : undefined} aria-hidden={!title} style={{ translate }}>
          <b>{title}</b>
          {rows.map(({ label, color, value }, index) => (
            <div key={index}>
              <Swatch color={color} />
              {label}
              <span className={classes.hoverValue}>{value}</span>
            </div>
          ))}
          {notes.map((note) => (
            <p key={note}>{note}</p>
          ))}
        </div>
      </foreignObject>
    </ZIndexLayer>
  )
}

interface PointerAreaProps {
  onMove: (point: PlotPoint | null) => void
  onClick?: (point: PlotPoint) => void
}

/** Gives the pointer's place in the units of the data. Recharts gives only the nearest point, which is wrong for a step or a lane. */
function PointerArea({ onMove, onClick }: PointerAreaProps) {
  const [width, height] = [useChartWidth(), useChartHeight()]
  const [toX, toY] = [useXAxisInverseScale(), useYAxisInverseScale()]
  function pointOf(event: MouseEvent<SVGGraphicsElement>): PlotPoint {
    const { relativeX, relativeY } = getRelativeCoordinate(event)
    return { x: Number(toX?.(relativeX)), y: Number(toY?.(relativeY)) }
  }
  return (
    <ZIndexLayer zIndex={DefaultZIndexes.label + 1}>
      <Rectangle
        {...{ width, height }}
        fill="transparent"
        cursor={onClick && 'pointer'}
        onMouseMove={(event) => onMove(pointOf(event))}
        onMouseLeave={() => onMove(null)}
        onClick={(event) => onClick?.(pointOf(event))}
      />
    </ZIndexLayer>
  )
}
