import {
  BookOpen,
  Eye,
  FlaskConical,
  Grid3x3,
  House,
  MessagesSquare,
  Server,
  Settings,
  Stethoscope,
  type LucideIcon,
} from 'lucide-react'
import { useId } from 'react'
import { Link, useLocation } from 'wouter'
import { plural } from '../../shared/basics/text.ts'
import type { AttentionItem } from '../attention/items.ts'
import { useAttention } from '../attention/use-attention.ts'
import { TaskList } from './task-list.tsx'
import classes from './shell.module.css'

const MOST_SHOWN = 9

export function Sidebar() {
  const { items } = useAttention()
  const on = (screen: AttentionItem['screen']) => items.filter((item) => item.screen === screen)
  return (
    <nav className={classes.sidebar} aria-label="Screens">
      <div className={classes.brand}>
        <Logo size={22} />
        Fedlens
      </div>
      <Item path="/" label="Start" icon={House} />
      <Item path="/homeserver" label="My homeserver" icon={Server} items={on('homeserver')} />
      <Item path="/server" label="Any server" icon={Stethoscope} />
      <Item path="/room" label="Room" icon={MessagesSquare} />
      <Item path="/sweeps" label="Sweeps" icon={Grid3x3} />
      <Item path="/watch" label="Watch" icon={Eye} items={on('watch')} />
      <Item path="/simulator" label="Simulator" icon={FlaskConical} />
      <TaskList />
      <Item path="/help" label="Help" icon={BookOpen} />
      <Item path="/settings" label="Settings" icon={Settings} items={on('settings')} />
    </nav>
  )
}

interface ItemProps {
  path: string
  label: string
  icon: LucideIcon
  items?: readonly AttentionItem[]
}

function Item({ path, label, icon: Icon, items = [] }: ItemProps) {
  const [location] = useLocation()
  const alertsId = useId()
  const count = items.reduce((sum, item) => sum + item.count, 0)
  // Opening a file is a step on the way from Start.
  const isCurrent = path === `/${location.split('/')[1] ?? ''}`.replace('/open', '/')
  return (
    <Link
      href={path}
      className={classes.item}
      aria-current={isCurrent ? 'page' : undefined}
      aria-describedby={count > 0 ? alertsId : undefined}
    >
      <Icon size={16} aria-hidden />
      {label}
      {count > 0 && (
        <span className={classes.alerts} title={items.map(({ title }) => title).join('\n')} aria-hidden>
          {count > MOST_SHOWN ? `${MOST_SHOWN}+` : count}
          <span id={alertsId} hidden>
            {plural(count, 'thing needs', 'things need')} attention
          </span>
        </span>
      )}
    </Link>
  )
}

/** A lens over three federating servers. */
function Logo({ size }: { size: number }) {
  return (
    <svg width={size} height={size} viewBox="0 0 24 24" fill="none" stroke="var(--series-1)" aria-hidden>
      <circle cx="10.5" cy="10.5" r="8.5" strokeWidth="2" />
      <path d="m17 17 5 5" strokeWidth="2.6" strokeLinecap="round" />
      <path d="M10.5 6.5 7 12.6h7z" strokeWidth="1" />
      <path d="M10.5 6.5h0M7 12.6h0M14 12.6h0" strokeWidth="3.6" strokeLinecap="round" />
    </svg>
  )
}
