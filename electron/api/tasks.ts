import type { Task, TaskState } from '../../shared/app/task.ts'
import type { Context } from '../core/app/context.ts'
import { runningSweeps } from '../features/sweep/stored.ts'

interface RunningTask {
  /** The same work always has the same ID. */
  id: string
  state: () => TaskState
  stop: () => void
}

/** The long work of this process. It goes on whatever the window does, so the window asks for it here. */
export function runningTasks(context: Context) {
  const started = new Map<string, RunningTask>()
  const stopping = new WeakSet<RunningTask>()
  const emitChanged = () => context.events.emit('tasks.changed', null)

  /** Many features start sweeps, and all of them are in `runningSweeps`. */
  function sweepTasks(): RunningTask[] {
    return [...context.use(runningSweeps)].map(([sweepId, running]) => ({
      id: `sweep ${sweepId}`,
      state() {
        const { name, total, counts } = running.result.sweep
        return { kind: 'sweep', sweepId, name, done: total - counts['not-tried'], total }
      },
      stop: () => running.stop(),
    }))
  }

  const all = () => [...started.values(), ...sweepTasks()]

  function stop(id: string): void {
    const task = all().find((one) => one.id === id)
    if (!task) return
    stopping.add(task)
    task.stop()
    emitChanged()
  }

  return {
    stop,
    has: (id: string) => started.has(id),
    list: (): Task[] => all().map((task) => ({ ...task.state(), id: task.id, isStopping: stopping.has(task) })),

    /** Lists a task until the returned function is called. An earlier task with its ID is stopped. */
    add(task: RunningTask): () => void {
      stop(task.id)
      started.set(task.id, task)
      emitChanged()
      return () => {
        if (started.get(task.id) === task) started.delete(task.id)
        emitChanged()
      }
    },
  }
}
