import { Fragment } from 'react'
import { Panel } from '../../components/panel.tsx'
import classes from './open.module.css'

const FORMATS = {
  'A list': 'Server names, Matrix IDs or URLs, by line or comma.',
  'A room': 'A /send_join response with its retry hints, or /members or /joined_members.',
  Destinations: "Synapse's table as CSV, TSV, psql or sqlite3 output, or saved admin API JSON.",
  'A Synapse log': 'Plain or gzipped, from a file, Docker or journald, or as JSON lines.',
  'A recording': 'A sweep that Fedlens exported.',
}

export function Formats() {
  return (
    <Panel title="What Fedlens reads">
      <dl className={classes.formats}>
        {Object.entries(FORMATS).map(([name, description]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{description}</dd>
          </Fragment>
        ))}
      </dl>
    </Panel>
  )
}
