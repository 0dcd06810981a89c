import { VisuallyHidden } from '@mantine/core'
import { formatCount } from '../../shared/basics/text.ts'
import { seriesColor } from '../theme/tones.ts'
import { yAxis } from './axes.ts'
import classes from './charts.module.css'
import { Frame, XLabel, type Area } from './frame.tsx'
import { Legend, NoData, type LegendEntry } from './parts.tsx'
import { textWidth } from './ticks.ts'

interface Bin {
  /** Its last word goes on a second line. */
  label: string
  /** The heading on the cursor's card, where the axis has room only for a short label. */
  title?: string
  /** One count, or one for each of `stacks`. */
  value: number | readonly number[]
}

interface Props {
  label: string
  bins: readonly Bin[]
  /** What is counted. Several are stacked. */
  stacks?: readonly LegendEntry[]
  height?: number
  empty?: string
  selected?: number | null
  /** With this each bar is a toggle. */
  onSelect?: (bin: number | null) => void
}

const SERVERS = [{ label: 'Servers', color: seriesColor(0) }]
const WIDEST_BAR_PX = 44

const sum = (values: readonly number[]) => values.reduce((a, b) => a + b, 0)

export function Histogram({ label, bins, stacks = SERVERS, height = 180, empty, selected = null, onSelect }: Props) {
  const counts = bins.map(({ value }) => [value].flat())
  const totals = counts.map(sum)
  const max = Math.max(0, ...totals)
  if (max === 0) return <NoData height={height}>{empty ?? 'Nothing to draw yet.'}</NoData>

  function toggle(index: number) {
    if (index === selected) onSelect?.(null)
    else if (totals[index]) onSelect?.(index)
  }
  const stops = {
    count: bins.length,
    start: selected ?? 0,
    at: (share: number) => Math.max(0, Math.min(bins.length - 1, Math.floor(share * bins.length))),
    shareOf: (index: number) => (index + 0.5) / bins.length,
    readingAt: (index: number) => ({
      title: bins[index]?.title ?? bins[index]?.label ?? '',
      rows: stacks.map((stack, at) => ({ ...stack, value: formatCount(counts[index]?.[at] ?? 0) })),
      notes: index === selected ? ['Selected'] : [],
    }),
    onSelect: onSelect && toggle,
  }

  return (
    <div>
      <Frame label={label} height={height} y={yAxis('count', { min: 0, max })} xLines={2} stops={stops}>
        {(area, cursor) =>
          bins.map((bin, index) => (
            <Bar
              key={index}
              {...{ area, stacks }}
              label={bin.label}
              counts={counts[index] ?? []}
              middle={area.across(stops.shareOf(index))}
              room={(area.right - area.left) / bins.length}
              isSelected={index === selected}
              isFaded={selected !== null && index !== selected}
              hasCursor={index === cursor}
            />
          ))
        }
      </Frame>
      {onSelect && (
        <VisuallyHidden aria-live="polite" data-png="omit">
          {selected === null ? 'No bar is selected' : `Bar ${selected + 1} is selected`}
        </VisuallyHidden>
      )}
      {stacks.length > 1 && <Legend entries={stacks} />}
    </div>
  )
}

interface BarProps {
  area: Area
  stacks: readonly LegendEntry[]
  label: string
  counts: readonly number[]
  middle: number
  room: number
  isSelected: boolean
  isFaded: boolean
  hasCursor: boolean
}

function Bar({ area, stacks, label, counts, middle, room, isSelected, isFaded, hasCursor }: BarProps) {
  const width = Math.min(WIDEST_BAR_PX, room * 0.75)
  const total = formatCount(sum(counts))
  const column = { x: middle - room / 2, width: room, y: 0, height: '100%', rx: 4 }
  // One server among thousands must still show.
  const topOf = (count: number) => Math.min(area.down(count), count > 0 ? area.bottom - 2 : area.bottom)
  return (
    <g data-bin={label} data-selected={isSelected || undefined}>
      <rect {...column} className={classes.column} data-cursor={hasCursor || undefined} />
      {stacks.map(({ color }, at) => {
        const [top, base] = [topOf(sum(counts.slice(0, at + 1))), topOf(sum(counts.slice(0, at)))]
        const box = { x: middle - width / 2, width, y: top, height: base - top }
        return <rect key={at} {...box} fill={color} opacity={isFaded ? 0.35 : 1} />
      })}
      {sum(counts) > 0 && textWidth(total) <= room + 4 && (
        <text x={middle} y={topOf(sum(counts)) - 4} textAnchor="middle">
          {total}
        </text>
      )}
      {label.split(/ (?=\S+$)/).map((words, line) => (
        <XLabel key={line} x={middle} area={area} line={line}>
          {words}
        </XLabel>
      ))}
    </g>
  )
}
