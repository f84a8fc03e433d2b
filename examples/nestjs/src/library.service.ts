import { ConflictException, Injectable } from "@nestjs/common";
import { InjectRepository } from "@nestjs/typeorm";
import { paginate, type Paginated, type PaginateQuery } from "nestjs-paginate";
import { MoreThan, Repository, Transactional } from "typeorm";
import { Loan } from "./entities/loan";
import { Member } from "./entities/member";
import { Tool } from "./entities/tool";

const LOAN_MILLISECONDS = 14 * 24 * 60 * 60 * 1000;

@Injectable()
export class LibraryService {
  constructor(
    @InjectRepository(Member) private readonly members: Repository<Member>,
    @InjectRepository(Tool) private readonly tools: Repository<Tool>,
    @InjectRepository(Loan) private readonly loans: Repository<Loan>,
  ) {}

  addMember(name: string): Promise<Member> {
    return this.members.save(this.members.create({ name }));
  }

  addTool(name: string, inStock: number): Promise<Tool> {
    return this.tools.save(this.tools.create({ name, inStock }));
  }

  member(id: number): Promise<Member> {
    return this.members.findOneOrFail({
      where: { id },
      relations: { loans: { tool: true } },
      order: { loans: { id: "ASC" } },
    });
  }

  listTools(query: PaginateQuery): Promise<Paginated<Tool>> {
    return paginate(query, this.tools, {
      relations: { loans: true },
      sortableColumns: ["id", "name"],
      searchableColumns: ["name"],
      filterableColumns: { inStock: true, "loans.dueOn": true },
    });
  }

  /** The injected repositories join the transaction, so a tool that is out undoes the loans before it. */
  @Transactional()
  async lend(memberId: number, toolIds: number[]): Promise<Member> {
    const member = await this.members.findOneByOrFail({ id: memberId });
    const dueOn = new Date(Date.now() + LOAN_MILLISECONDS).toISOString().slice(0, 10);
    for (const id of toolIds) {
      const { affected } = await this.tools.decrement({ id, inStock: MoreThan(0) }, "inStock", 1);
      if (affected === 0) throw new ConflictException(`Tool ${id} is not in stock.`);
      await this.loans.insert({ member, tool: { id }, dueOn });
    }
    return this.member(memberId);
  }
}
