import { Button, Progress } from '@mantine/core'
import { useQuery } from '@tanstack/react-query'
import { PencilLine } from 'lucide-react'
import { Link, useRoute } from 'wouter'
import type { Task } from '../../shared/app/task.ts'
import { formatCount, printable } from '../../shared/basics/text.ts'
import { understandRoom } from '../../shared/room/reference.ts'
import { call } from '../api/client.ts'
import { commandQuery } from '../api/queries.ts'
import { useAction } from '../components/use-action.ts'
import { homeserverPath } from '../screens/homeserver/paths.ts'
import { closeFile, isBeingRead } from '../screens/open/store.ts'
import { roomPath } from '../screens/room/paths.ts'
import { useHasDrafts } from '../screens/settings/drafts.ts'
import { sweepPath } from '../screens/sweeps/paths.ts'
import classes from './task-list.module.css'

const POLL_MS = 400

/** The long work of the main process, and settings that are not saved. It stays while the screens change. */
export function TaskList() {
  const { data: tasks = [] } = useQuery({
    ...commandQuery('tasks.list', null),
    refetchInterval: ({ state }) => (state.data?.length ? POLL_MS : false),
  })
  const hasDrafts = useHasDrafts()
  const [isOnSettings] = useRoute('/settings')
  return (
    <div className={classes.list}>
      {tasks.map((task) => (
        <TaskItem key={task.id} task={task} />
      ))}
      {hasDrafts && !isOnSettings && (
        <Link href="/settings" className={classes.unsaved}>
          <PencilLine size={14} aria-hidden />
          Unsaved changes
        </Link>
      )}
    </div>
  )
}

interface TaskView {
  title: string
  href: string
  progress: string
  /** From 0 to 1. Null where the end is not known. */
  share: number | null
}

const counted = ({ done, total }: { done: number; total: number }) => ({
  progress: `${formatCount(done)} of ${formatCount(total)}`,
  share: done / total,
})

function viewOf(task: Task): TaskView {
  switch (task.kind) {
    case 'reset':
      return { title: 'Resetting destinations', href: homeserverPath(task.homeserverId, 'resets'), ...counted(task) }
    case 'sweep':
      return { title: `Sweeping “${task.name}”`, href: sweepPath({ id: task.sweepId }), ...counted(task) }
    case 'read':
    case 'import': {
      const { kind, name, share } = task
      const [verb, href] = kind === 'read' ? ['Reading', '/open'] : ['Importing', '/sweeps']
      return { title: `${verb} ${name}`, href, progress: `${Math.floor(100 * share)}%`, share }
    }
    case 'room': {
      const { room, realm, doing } = task
      const title = `Diagnosing ${understandRoom(room)?.room ?? room}`
      return { title, href: roomPath(room, { realm, afresh: false }), progress: doing, share: null }
    }
  }
}

function TaskItem({ task }: { task: Task }) {
  const { href, share, ...words } = viewOf(task)
  const title = printable(words.title)
  const progress = task.isStopping ? 'Stopping…' : printable(words.progress)
  const stop = useAction(async () => {
    // Otherwise the Open screen would take the stop for a file that cannot be read.
    if ('handle' in task && isBeingRead(task.handle)) closeFile()
    else await call('tasks.stop', { id: task.id })
  })
  return (
    <div role="group" aria-label={title} className={classes.task}>
      <Link href={href} className={classes.title} title={title}>
        {title}
      </Link>
      <Progress size="sm" value={100 * (share ?? 1)} animated={share === null} aria-label="Progress" />
      <div className={classes.foot}>
        <span title={progress}>{progress}</span>
        <Button size="compact-xs" variant="default" disabled={task.isStopping} onClick={() => stop.run()}>
          Stop
        </Button>
      </div>
    </div>
  )
}
