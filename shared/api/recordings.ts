import { z } from 'zod'
import { EXPORT_FORMATS } from '../sweep/export-formats.ts'
import { Sweep } from '../sweep/sweep.ts'
import { command } from './define.ts'

export const recordingCommands = {
  /** Stores a recording as a new sweep. It sends nothing and touches no schedule. */
  'recordings.import': command(z.object({ file: z.string() }), Sweep),
  'recordings.export': command(
    z.object({ id: z.int(), format: z.enum(EXPORT_FORMATS) }),
    z.object({ text: z.string() }),
  ),
}
