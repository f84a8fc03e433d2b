import { NestFactory } from "@nestjs/core";
import { AppModule } from "./app.module";

void NestFactory.create(AppModule).then((app) =>
  app.enableShutdownHooks().listen(process.env.PORT ?? 3000, "127.0.0.1"),
);
