import { useComputedColorScheme } from '@mantine/core'
import { useElementSize } from '@mantine/hooks'
import { useEffect, useMemo, useRef, useState, type MouseEvent } from 'react'
import { plural, printable } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { titleOfCode } from '../../../../shared/findings/codes.ts'
import { leadingCode } from '../../../../shared/history/assessment.ts'
import { isSettled, type SweepFrame } from '../../../../shared/sweep/frame.ts'
import { memoizedBandsOf, type HintBand } from '../../../../shared/sweep/hint-bands.ts'
import type { Timeline, TimelineEntry } from '../../../../shared/sweep/timeline.ts'
import { StateBadge } from '../../../components/state-badge.tsx'
import { STATES } from '../../../components/states.ts'
import { moveCursor, useCursor } from '../../../components/use-cursor.tsx'
import { cellAt, cellCorner, cellInNextRow, GUTTER, layOut } from './layout.ts'
import { createPainter, type Painter } from './painter.ts'
import classes from './sweep-grid.module.css'

interface Props {
  frame: SweepFrame
  /** In queue order. The other cells are faded. */
  picked: readonly TimelineEntry[]
  height: number
  /** A grid beside this one, whose cells are to be of the same size. */
  sameCellsAs?: Timeline
  onOpen: (order: number) => void
}

/** A few cells of under this many CSS pixels are lost among the faded ones, so they get a ring. */
const RINGS = { belowPitch: 8, most: 20 }

/** A running sweep brings a new timeline ten times a second. Its bands stay the same, and so does this array. */
function useBands({ entries }: Timeline): HintBand[] {
  const [bandsOf] = useState(memoizedBandsOf)
  return useMemo(() => bandsOf(entries.map((entry) => entry.destination)), [bandsOf, entries])
}

/** A cell for each server, in queue order. */
export function SweepGrid({ frame, picked, height, sameCellsAs = frame.timeline, onOpen }: Props) {
  const { entries } = frame.timeline
  const { ref: box, width } = useElementSize<HTMLDivElement>()
  const canvas = useRef<HTMLCanvasElement>(null)
  const paint = useRef<Painter | null>(null)
  const scheme = useComputedColorScheme()
  const scale = window.devicePixelRatio

  const bands = useBands(frame.timeline)
  const peer = useBands(sameCellsAs)
  const layout = useMemo(
    () => (width > 0 ? layOut(bands, { width: width * scale, height: height * scale, scale }, peer) : null),
    [bands, peer, width, height, scale],
  )
  const gutter = (layout?.left ?? 0) / scale

  const { index, pointAt, chart, announcement } = useCursor({
    label: `${plural(entries.length, 'server')} in queue order`,
    count: entries.length,
    move(key, from, count) {
      if (!layout || (key !== 'ArrowUp' && key !== 'ArrowDown')) return moveCursor(key, from, count)
      return cellInNextRow(layout, from, key === 'ArrowUp' ? -1 : 1)
    },
    spoken(order) {
      const one = entries[order] as TimelineEntry
      return [printable(one.destination.server), STATES[stateOf(one, frame)].label, ...notesOn(one, frame)].join('. ')
    },
    onSelect: onOpen,
  })

  useEffect(() => {
    paint.current = canvas.current && layout && createPainter(canvas.current, layout)
  }, [layout, scheme])
  useEffect(() => paint.current?.(frame.states, picked), [layout, scheme, frame, picked])

  const under = ({ nativeEvent: { offsetX, offsetY } }: MouseEvent) =>
    layout && cellAt(layout, offsetX * scale, offsetY * scale)

  function onClick(event: MouseEvent) {
    const order = under(event)
    if (order !== null) onOpen(order)
  }

  const areFew = picked.length <= RINGS.most && picked.length < entries.length
  const ringed = areFew && layout && layout.pitch / scale < RINGS.belowPitch ? picked : []
  function centreOf({ destination }: TimelineEntry) {
    if (!layout) return undefined
    const { x, y } = cellCorner(layout, destination.order)
    return { left: gutter + (x + layout.pitch / 2) / scale, top: (y + layout.pitch / 2) / scale }
  }

  const entry = index === null ? undefined : entries[index]
  const corner = layout && entry && cellCorner(layout, entry.destination.order)
  return (
    <div ref={box} {...chart} className={classes.grid} style={{ minHeight: height }}>
      {layout?.bands.map(({ label, count, top, height: bandHeight }) => (
        <div
          key={label}
          className={classes.band}
          hidden={!label}
          title={plural(count, 'server')}
          style={{ top: top / scale, height: bandHeight / scale, width: GUTTER - 6 }}
        >
          {label}
        </div>
      ))}
      {layout && (
        <canvas
          ref={canvas}
          aria-hidden
          style={{ marginLeft: gutter, width: (layout.columns * layout.pitch) / scale, cursor: entry && 'pointer' }}
          onMouseMove={(event) => pointAt(under(event))}
          onMouseLeave={() => pointAt(null)}
          onClick={onClick}
        />
      )}
      {ringed.map((one) => (
        <div key={one.destination.order} className={classes.ring} style={centreOf(one)} data-testid="ring" />
      ))}
      {announcement}
      {corner && (
        <div
          className={classes.pointer}
          style={{ left: gutter + corner.x / scale, top: corner.y / scale, width: layout.pitch / scale }}
        >
          <CellCard entry={entry} frame={frame} side={gutter + corner.x / scale > width / 2 ? 'left' : 'right'} />
        </div>
      )}
    </div>
  )
}

const stateOf = ({ destination }: TimelineEntry, frame: SweepFrame) => frame.states[destination.order] ?? 'queued'

function notesOn(entry: TimelineEntry, frame: SweepFrame): string[] {
  const { hintMs, lastCause } = entry.destination
  const cause = isSettled(entry, frame) ? leadingCode(entry.destination) : null
  return [
    cause !== null && titleOfCode(cause),
    lastCause !== null && `Last cause: ${titleOfCode(lastCause)}`,
    hintMs > 0 && `Hint: ${formatDuration(hintMs)}`,
  ].filter((note) => note !== false)
}

function CellCard({ entry, frame, side }: { entry: TimelineEntry; frame: SweepFrame; side: 'left' | 'right' }) {
  return (
    <div className={classes.card} data-side={side} role="tooltip">
      <b>{printable(entry.destination.server)}</b>
      <StateBadge state={stateOf(entry, frame)} plain />
      {notesOn(entry, frame).map((note) => (
        <span key={note}>{note}</span>
      ))}
    </div>
  )
}
