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
import { useAttention } from '../attention/use-attention.ts'
import type { Concern } from '../attention/concerns.ts'
import { Logo } from '../components/logo.tsx'
import classes from './shell.module.css'

const MOST_SHOWN = 9

export function Sidebar() {
  const { concerns } = useAttention()
  const on = (screen: Concern['screen']) => concerns.filter((concern) => concern.screen === screen)
  return (
    <nav className={classes.sidebar} aria-label="Screens">
      <div className={classes.brand}>
        <Logo size={22} />
        Fedlens
      </div>
      <Item path="/" label="Start" icon={House} />
      <Item path="/homeserver" label="My homeserver" icon={Server} concerns={on('homeserver')} />
      <Item path="/server" label="Any server" icon={Stethoscope} />
      <Item path="/room" label="Room" icon={MessagesSquare} />
      <Item path="/sweeps" label="Sweeps" icon={Grid3x3} />
      <Item path="/watch" label="Watch" icon={Eye} concerns={on('watch')} />
      <Item path="/simulator" label="Simulator" icon={FlaskConical} />
      <div className={classes.spacer} />
      <Item path="/help" label="Help" icon={BookOpen} />
      <Item path="/settings" label="Settings" icon={Settings} concerns={on('settings')} />
    </nav>
  )
}

interface ItemProps {
  path: string
  label: string
  icon: LucideIcon
  concerns?: readonly Concern[]
}

function Item({ path, label, icon: Icon, concerns = [] }: ItemProps) {
  const [location] = useLocation()
  const alertsId = useId()
  const count = concerns.reduce((sum, concern) => sum + concern.count, 0)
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
        <span className={classes.alerts} title={concerns.map(({ title }) => title).join('\n')} aria-hidden>
          {count > MOST_SHOWN ? `${MOST_SHOWN}+` : count}
          <span id={alertsId} hidden>
            {plural(count, 'thing needs', 'things need')} attention
          </span>
        </span>
      )}
    </Link>
  )
}
