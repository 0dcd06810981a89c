import { Route, Switch } from 'wouter'
import { ComparePage } from './compare-page.tsx'
import { ListPage } from './list-page.tsx'
import { SweepPage } from './sweep-page.tsx'

export default function SweepsScreen() {
  return (
    <Switch>
      <Route path={/^\/sweeps\/compare\/(\d+)\/(\d+)$/}>
        {({ 0: first, 1: second }) => <ComparePage key={`${first} ${second}`} ids={[Number(first), Number(second)]} />}
      </Route>
      <Route path={/^\/sweeps\/(\d+)$/}>{({ 0: id }) => <SweepPage key={id} id={Number(id)} />}</Route>
      <Route component={ListPage} />
    </Switch>
  )
}
