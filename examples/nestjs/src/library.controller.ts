import { Body, Controller, Get, Param, ParseIntPipe, Post } from "@nestjs/common";
import { Paginate, type Paginated, type PaginateQuery } from "nestjs-paginate";
import type { Member } from "./entities/member";
import type { Tool } from "./entities/tool";
import { LibraryService } from "./library.service";

@Controller()
export class LibraryController {
  constructor(private readonly library: LibraryService) {}

  @Post("members")
  addMember(@Body("name") name: string): Promise<Member> {
    return this.library.addMember(name);
  }

  @Get("members/:id")
  member(@Param("id", ParseIntPipe) id: number): Promise<Member> {
    return this.library.member(id);
  }

  @Post("members/:id/loans")
  lend(@Param("id", ParseIntPipe) id: number, @Body("toolIds") toolIds: number[] = []): Promise<Member> {
    return this.library.lend(id, toolIds);
  }

  @Post("tools")
  addTool(@Body("name") name: string, @Body("inStock", ParseIntPipe) inStock: number): Promise<Tool> {
    return this.library.addTool(name, inStock);
  }

  @Get("tools")
  listTools(@Paginate() query: PaginateQuery): Promise<Paginated<Tool>> {
    return this.library.listTools(query);
  }
}
