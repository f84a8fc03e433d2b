import { Column, Entity, ManyToOne, PrimaryGeneratedColumn, type Relation } from "typeorm";
import { Member } from "./member";
import { Tool } from "./tool";

@Entity()
export class Loan {
  @PrimaryGeneratedColumn() id!: number;
  @Column("date") dueOn!: string;
  @ManyToOne(() => Member, (member) => member.loans, { nullable: false }) member!: Relation<Member>;
  @ManyToOne(() => Tool, (tool) => tool.loans, { nullable: false }) tool!: Relation<Tool>;
}
