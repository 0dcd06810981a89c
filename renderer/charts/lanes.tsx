import { useElementSize } from '@mantine/hooks'
import { useRef, type ReactNode } from 'react'
import { formatPeriod } from '../components/date-formats.ts'
import { formatValue, xAxis, type XUnit } from './axes.ts'
import { moveInLanes, spokenReading, type CursorReading } from './cursor.ts'
import { CursorCard } from './parts.tsx'
import { legibleTicks } from './ticks.ts'
import { useCursor } from './use-cursor.tsx'
import classes from './charts.module.css'

export interface LaneSpan {
  from: number
  /** Without this the span is an instant. */
  to?: number
  color: string
  /** Shown at the cursor. */
  title?: string
}

export interface Lane {
  label: ReactNode
  spans: readonly LaneSpan[]
  /** A figure at the lane's end. */
  amount?: string
}

interface Props {
  label: string
  lanes: readonly Lane[]
  x: Exclude<XUnit, 'count'>
  domain: readonly [number, number]
}

/** A label may reach this far past the end of its track, into the gap and the panel's padding. */
const OVERHANG_PX = 20

function readingOf({ from, to = from, title }: LaneSpan, unit: Props['x']): CursorReading {
  const elapsed = [...new Set([formatValue(unit, from), formatValue(unit, to)])].join(' to ')
  return { title: unit === 'date' ? formatPeriod(from, to) : elapsed, rows: [], notes: title ? [title] : [] }
}

/** Rows of spans on one time axis: what the waterfall and the failure timeline are drawn with. */
export function Lanes({ label, lanes, x, domain }: Props) {
  const { ref: track, width } = useElementSize<HTMLSpanElement>()
  const names = useRef<(HTMLElement | null)[]>([])
  const axis = xAxis(x, ...domain)
  const share = (at: number) => Math.min(1, Math.max(0, axis.share(at)))
  const percent = (part: number) => `${100 * part}%`
  const ticks = legibleTicks(axis.ticks, axis.format, (tick) => share(tick) * width, width + OVERHANG_PX)

  const places = lanes.flatMap(({ spans }, lane) => spans.map((span) => ({ ...span, lane })))
  const { index, pointAt, chart, announcement } = useCursor({
    label,
    count: places.length,
    move: (key, from) => moveInLanes(key, from, places),
    spoken(at) {
      const place = places[at]
      return place ? `${names.current[place.lane]?.textContent.trim()}. ${spokenReading(readingOf(place, x))}` : ''
    },
  })
  const current = index === null ? undefined : places[index]

  return (
    <>
      <div {...chart} className={classes.lanes}>
        {lanes.map((lane, row) => (
          <div key={row} data-cursor={current?.lane === row || undefined}>
            <span className={classes.name} ref={(name) => void (names.current[row] = name)}>
              {lane.label}
            </span>
            <span className={classes.track}>
              {ticks.map((tick) => (
                <span key={tick} className={classes.rule} style={{ left: percent(share(tick)) }} />
              ))}
              {places.map(
                ({ lane: own, from, to = from, color, title }, at) =>
                  own === row && (
                    <span
                      key={at}
                      className={classes.span}
                      // Under the cursor, the card says it.
                      title={at === index ? undefined : title}
                      data-cursor={at === index || undefined}
                      style={{ left: percent(share(from)), width: percent(share(to) - share(from)), background: color }}
                      onMouseEnter={() => pointAt(at)}
                      onMouseLeave={() => pointAt(null)}
                    />
                  ),
              )}
            </span>
            <span className={classes.amount}>{lane.amount}</span>
            {current?.lane === row && <CursorCard reading={readingOf(current, x)} share={0} top="100%" />}
          </div>
        ))}
        <div aria-hidden>
          <span />
          <span className={classes.track} ref={track}>
            {ticks.map((tick) => (
              <span key={tick} className={classes.tick} style={{ left: percent(share(tick)) }}>
                {axis.format(tick)}
              </span>
            ))}
          </span>
        </div>
      </div>
      {announcement}
    </>
  )
}
