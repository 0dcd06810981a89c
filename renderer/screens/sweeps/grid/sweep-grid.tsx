import { useComputedColorScheme } from '@mantine/core'
import { useElementSize } from '@mantine/hooks'
import { useEffect, useMemo, useRef, useState, type MouseEvent } from 'react'
import { causeLabel } from '../../../../shared/causes.ts'
import { bandsOf, type Band } from '../../../../shared/replay/bands.ts'
import { isSettled, type Frame } from '../../../../shared/replay/frame.ts'
import type { Track } from '../../../../shared/replay/timeline.ts'
import { plural, printable } from '../../../../shared/text.ts'
import { formatDuration } from '../../../../shared/time.ts'
import { StateBadge } from '../../../components/state-badge.tsx'
import { cellAt, cellCorner, layOut } from './layout.ts'
import { createPainter, type Painter } from './painter.ts'
import classes from './sweep-grid.module.css'

interface Props {
  frame: Frame
  /** In queue order. The other cells are faded. */
  picked: readonly Track[]
  height: number
  onOpen: (order: number) => void
}

const GUTTER = 62

/** A cell for each server, in queue order. */
export function SweepGrid({ frame, picked, height, onOpen }: Props) {
  const { tracks } = frame.timeline
  const { ref: box, width } = useElementSize<HTMLDivElement>()
  const canvas = useRef<HTMLCanvasElement>(null)
  const paint = useRef<Painter | null>(null)
  const [hovered, setHovered] = useState<number | null>(null)
  const scheme = useComputedColorScheme()
  const scale = window.devicePixelRatio

  // A running sweep brings new tracks ten times a second, but the same bands.
  const bandsJson = useMemo(() => JSON.stringify(bandsOf(tracks.map((track) => track.destination))), [tracks])
  const bands = useMemo(() => JSON.parse(bandsJson) as Band[], [bandsJson])
  const gutter = bands[0]?.label ? GUTTER : 0
  const layout = useMemo(
    () => (width > 0 ? layOut(bands, { width: (width - gutter) * scale, height: height * scale, scale }) : null),
    [bands, width, gutter, height, scale],
  )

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

  const track = hovered === null ? undefined : tracks[hovered]
  const corner = layout && track && cellCorner(layout, track.destination.order)
  return (
    <div ref={box} className={classes.grid} style={{ minHeight: height }}>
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
          role="img"
          aria-label={`${plural(tracks.length, 'server')} in queue order. The table lists the same.`}
          data-pitch={layout.pitch / scale}
          style={{ marginLeft: gutter, width: (layout.columns * layout.pitch) / scale, cursor: track && 'pointer' }}
          onMouseMove={(event) => setHovered(under(event))}
          onMouseLeave={() => setHovered(null)}
          onClick={onClick}
        />
      )}
      {corner && (
        <div
          className={classes.pointer}
          style={{ left: gutter + corner.x / scale, top: corner.y / scale, width: layout.pitch / scale }}
        >
          <CellCard track={track} frame={frame} side={gutter + corner.x / scale > width / 2 ? 'left' : 'right'} />
        </div>
      )}
    </div>
  )
}

function CellCard({ track, frame, side }: { track: Track; frame: Frame; side: 'left' | 'right' }) {
  const { server, order, cause, hintMs } = track.destination
  return (
    <div className={classes.card} data-side={side} role="tooltip">
      <b>{printable(server)}</b>
      <StateBadge state={frame.states[order] ?? 'queued'} plain />
      {cause !== null && isSettled(track, frame) && <span>{causeLabel(cause)}</span>}
      {hintMs > 0 && <span>Hint: {formatDuration(hintMs)}</span>}
    </div>
  )
}
