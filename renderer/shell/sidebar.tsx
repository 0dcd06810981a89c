import {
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
import { Link, useLocation } from 'wouter'
import { Logo } from '../components/logo.tsx'
import classes from './shell.module.css'

export function Sidebar() {
  return (
    <nav className={classes.sidebar} aria-label="Screens">
      <div className={classes.brand}>
        <Logo size={22} />
        Fedlens
      </div>
      <Item path="/" label="Start" icon={House} />
      <Item path="/server" label="Server" icon={Stethoscope} />
      <Item path="/room" label="Room" icon={MessagesSquare} />
      <Item path="/sweeps" label="Sweeps" icon={Grid3x3} />
      <Item path="/homeserver" label="Homeserver" icon={Server} />
      <Item path="/watch" label="Watch" icon={Eye} />
      <Item path="/simulator" label="Simulator" icon={FlaskConical} />
      <div className={classes.spacer} />
      <Item path="/settings" label="Settings" icon={Settings} />
    </nav>
  )
}

function Item({ path, label, icon: Icon }: { path: string; label: string; icon: LucideIcon }) {
  const [location] = useLocation()
  // Opening a file is a step on the way from Start.
  const isCurrent = path === `/${location.split('/')[1] ?? ''}`.replace('/open', '/')
  return (
    <Link href={path} className={classes.item} aria-current={isCurrent ? 'page' : undefined}>
      <Icon size={16} aria-hidden />
      {label}
    </Link>
  )
}
