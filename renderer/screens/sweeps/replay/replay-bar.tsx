import { Pause, Play, StepBack, StepForward, type LucideIcon } from 'lucide-react'
import type { CSSProperties } from 'react'
import { formatDuration, MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { StateBadge } from '../../../components/state-badge.tsx'
import { SPEEDS, useReplayKeys, type Playback } from './use-playback.ts'
import classes from './replay-bar.module.css'

/** "1:04.250": a stopwatch, whose width stays the same while it runs. */
function stopwatch(ms: number): string {
  const whole = Math.round(ms)
  return `${Math.floor(whole / MINUTE_MS)}:${((whole % MINUTE_MS) / SECOND_MS).toFixed(3).padStart(6, '0')}`
}

export function ReplayBar({ playback }: { playback: Playback }) {
  useReplayKeys(playback)
  const { atMs, durationMs, playing, speed, live, toggle, seek, step, setSpeed } = playback
  const played = { '--played': `${durationMs && (100 * atMs) / durationMs}%` } as CSSProperties
  return (
    <div className={classes.bar} role="group" aria-label="Replay">
      <Control label="Step back" keys="," icon={StepBack} onClick={() => step(-1)} />
      <Control label={playing ? 'Pause' : 'Play'} keys="Space" icon={playing ? Pause : Play} onClick={toggle} primary />
      <Control label="Step forward" keys="." icon={StepForward} onClick={() => step(1)} />
      <input
        type="range"
        className={classes.scrubber}
        style={played}
        aria-label="Position"
        aria-valuetext={`${formatDuration(atMs)} of ${formatDuration(durationMs)}`}
        min={0}
        max={Math.ceil(durationMs)}
        value={Math.ceil(atMs)}
        onChange={(event) => seek(event.currentTarget.valueAsNumber)}
      />
      <span className={classes.clock} data-png={atMs < durationMs ? 'caption' : undefined}>
        <b data-testid="replay-clock">{stopwatch(atMs)}</b> / {stopwatch(durationMs)}
      </span>
      {live && atMs === durationMs && <StateBadge state="running" label="Live" />}
      <select
        className={classes.speed}
        aria-label="Speed"
        title="Speed (− and +)"
        value={speed}
        onChange={(event) => setSpeed(Number(event.currentTarget.value))}
      >
        {SPEEDS.map((option) => (
          <option key={option} value={option}>
            {option}×
          </option>
        ))}
      </select>
    </div>
  )
}

interface ControlProps {
  label: string
  keys: string
  icon: LucideIcon
  onClick: () => void
  primary?: boolean
}

function Control({ label, keys, icon: Icon, onClick, primary }: ControlProps) {
  return (
    <button
      type="button"
      className={primary ? classes.play : classes.step}
      aria-label={label}
      aria-keyshortcuts={keys}
      title={`${label} (${keys})`}
      onClick={onClick}
    >
      <Icon size={14} fill={primary ? 'currentColor' : 'none'} aria-hidden />
    </button>
  )
}
