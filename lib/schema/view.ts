import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ViewExpression } from "../metadata/options";
import { removeNamed } from "./table";
import { assignOptions } from "./table-column";
import { TableIndex } from "./table-constraints";

export interface ViewOptions {
  database?: string;
  schema?: string;
  name: string;
  expression: ViewExpression;
  materialized?: boolean;
}

export class View implements ViewOptions {
  declare database?: string;
  declare schema?: string;
  declare name: string;
  declare expression: ViewExpression;
  materialized = false;
  indices: TableIndex[] = [];

  constructor(options?: ViewOptions) {
    assignOptions(this, options);
  }

  clone(): View {
    return new View(this);
  }

  addIndex(index: TableIndex): void {
    this.indices.push(index);
  }

  removeIndex(index: TableIndex): void {
    removeNamed(this.indices, index);
  }

  static create(metadata: EntityMetadata, _driver?: unknown): View {
    const { database, schema, tablePath: name, expression = "" } = metadata;
    const { materialized } = metadata.tableMetadataArgs;
    const view = new View({ database, schema, name, expression, materialized });
    view.indices = metadata.indices.filter((index) => index.synchronize).map(TableIndex.create);
    return view;
  }
}
