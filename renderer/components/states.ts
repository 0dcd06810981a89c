import {
  CircleAlert,
  CircleCheck,
  CircleDashed,
  CircleDot,
  CircleMinus,
  CirclePause,
  CircleStop,
  CircleX,
  Clock,
  Hourglass,
  Info,
  Plug,
  RefreshCw,
  Search,
  Send,
  TriangleAlert,
  type LucideIcon,
} from 'lucide-react'
import { toneFill, type Tone } from '../theme/tones.ts'

interface StateStyle {
  label: string
  tone: Tone
  icon: LucideIcon
  /** Where states of one tone must differ in a chart. */
  fill?: string
}

/** Every state that Fedlens shows, with its one colour and one icon. */
export const STATES = {
  // The outcome of an attempt
  reachable: { label: 'Reachable', tone: 'good', icon: CircleCheck },
  /** It accepts messages, but fails a deep examination. */
  impaired: { label: 'Impaired', tone: 'impaired', icon: CircleAlert },
  throttled: { label: 'Throttled', tone: 'warning', icon: Hourglass },
  unreachable: { label: 'Unreachable', tone: 'bad', icon: CircleX },
  deferred: { label: 'Deferred', tone: 'waiting', icon: Clock },
  'not-tried': { label: 'Not tried', tone: 'neutral', icon: CircleMinus },
  // An attempt under way
  queued: { label: 'Queued', tone: 'neutral', icon: CircleDashed, fill: 'var(--queued-fill)' },
  resolving: { label: 'Resolving', tone: 'active', icon: Search, fill: 'var(--resolving-fill)' },
  connecting: { label: 'Connecting', tone: 'active', icon: Plug, fill: 'var(--connecting-fill)' },
  sending: { label: 'Sending', tone: 'active', icon: Send, fill: 'var(--sending-fill)' },
  // Verdicts, findings and steps
  ok: { label: 'OK', tone: 'good', icon: CircleCheck },
  warning: { label: 'Warning', tone: 'warning', icon: TriangleAlert },
  failing: { label: 'Failing', tone: 'bad', icon: CircleX },
  error: { label: 'Error', tone: 'bad', icon: CircleX },
  info: { label: 'Info', tone: 'active', icon: Info },
  failed: { label: 'Failed', tone: 'bad', icon: CircleX },
  absent: { label: 'Absent', tone: 'neutral', icon: CircleMinus },
  skipped: { label: 'Skipped', tone: 'neutral', icon: CircleDashed },
  unknown: { label: 'Unknown', tone: 'neutral', icon: CircleDashed },
  // A homeserver's destinations
  healthy: { label: 'Healthy', tone: 'good', icon: CircleCheck },
  'backing-off': { label: 'Backing off', tone: 'bad', icon: CirclePause },
  due: { label: 'Due', tone: 'warning', icon: Clock },
  'caught-up': { label: 'Caught up', tone: 'good', icon: CircleCheck },
  'catching-up': { label: 'Catching up', tone: 'active', icon: RefreshCw },
  stalled: { label: 'Stalled', tone: 'warning', icon: TriangleAlert },
  // Work that takes a while
  running: { label: 'Running', tone: 'active', icon: CircleDot },
  finished: { label: 'Finished', tone: 'neutral', icon: CircleCheck },
  cancelled: { label: 'Cancelled', tone: 'neutral', icon: CircleStop },
  interrupted: { label: 'Interrupted', tone: 'warning', icon: TriangleAlert },
} satisfies Record<string, StateStyle>

export type DisplayState = keyof typeof STATES

/** A state's colour in a chart. */
export function stateFill(state: DisplayState): string {
  const look: StateStyle = STATES[state]
  return look.fill ?? toneFill(look.tone)
}
