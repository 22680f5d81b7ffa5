import type { ComponentChildren, VNode } from 'preact';
import type { List } from '../api/use-api.ts';
import { Button } from './button.tsx';
import { Loaded } from './states.tsx';

interface TableProps<Row> {
  /** Maps each column's heading to the function that renders its cells. */
  columns: Record<string, (row: Row) => ComponentChildren>;
  keyOf(row: Row): string;
}

/** On a phone each row becomes a block, whose cells are labelled from `data-label`. */
export function Table<Row>({ rows, columns, keyOf }: TableProps<Row> & { rows: Row[] }): VNode {
  return (
    <table>
      <thead>
        <tr>
          {Object.keys(columns).map((heading) => (
            <th key={heading} scope="col">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {Object.entries(columns).map(([heading, cell]) => (
              <td key={heading} data-label={heading}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function PagedTable<Row>({
  list,
  empty,
  ...table
}: TableProps<Row> & { list: List<Row>; empty: VNode }): VNode {
  const { previous, next } = list;

  return (
    <>
      <Loaded resource={list}>
        {(rows) => (rows.length === 0 ? empty : <Table rows={rows} {...table} />)}
      </Loaded>
      {(previous || next) && (
        <footer class="row">
          <Button isDisabled={!previous} onClick={previous}>
            Previous
          </Button>
          <Button isDisabled={list.data && !next} onClick={next}>
            Next
          </Button>
        </footer>
      )}
    </>
  );
}
