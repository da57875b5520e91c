package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.AGENT;
import static dev.opaline.stm.weaver.Project.UNDO;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real frameworks that make classes at run time, or change them, beside the agent. */
class FrameworksIT {
  private static final String START = "package shop;" + Project.IMPORTS;

  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  private static Stream<String> ownLines(Project.Run run) {
    assertThat(run.status()).as(run.output()).isZero();
    return run.output().lines().filter(line -> line.startsWith("=") || line.contains("Opaline"));
  }

  @Test
  void anEntityThatHibernateLoadsInABlockThatIsUndoneKeepsItsRow() throws Exception {
    String path =
        project.compileWithLibraries(
            START
                + """
        @jakarta.persistence.Entity @Transactional class Item {
          @jakarta.persistence.Id long id; int stock; String name;
          public Item() {}
        }
        class App { %s
          public static void main(String[] args) {
            try (var factory = new org.hibernate.cfg.Configuration().addAnnotatedClass(Item.class)
                .setProperty("hibernate.connection.url", "jdbc:h2:mem:shop").setProperty("hibernate.hbm2ddl.auto", "create").buildSessionFactory()) {
              factory.inTransaction(db -> { Item item = new Item(); item.id = 1; item.stock = 7; item.name = "pear"; db.persist(item); });
              factory.inTransaction(db -> undo(() -> db.find(Item.class, 1L).stock--));
              factory.inTransaction(db -> System.out.println("=" + db.createNativeQuery("select name || stock from Item", String.class).getSingleResult()));
            }
          }
        }
        """
                    .formatted(UNDO));
    assertThat(ownLines(project.java(AGENT, "-XX:TieredStopAtLevel=1", "-cp", path, "shop.App")))
        .containsExactly("=pear7");
  }

  @Test
  void aProxyThatIsMadeInABlockThatIsUndoneKeepsItsTarget() throws Exception {
    String path =
        project.compileWithLibraries(
            START
                + """
        class Till { int sold; int sell() { return ++sold; } }
        class App { %s
          public static void main(String[] args) {
            var factory = new org.springframework.aop.framework.ProxyFactory(new Till());
            List<Till> made = new ArrayList<>();
            java.util.function.Consumer<Till> keep = made::add;
            undo(() -> { keep.accept((Till) factory.getProxy()); made.get(0).sell(); });
            System.out.println("=" + made.get(0).sell() + made.get(0).sell() + made.get(0).sold);
          }
        }
        """
                    .formatted(UNDO));
    assertThat(ownLines(project.java(AGENT + "=include=shop.*", "-cp", path, "shop.App")))
        .containsExactly("=120");
  }

  /** JaCoCo knows a class by a checksum of the bytes that it was shown. */
  @Test
  void jacocoMatchesTheClassFilesOnlyIfItsAgentComesFirst() throws Exception {
    project.compile(
        17,
        """
        @Transactional class App { int n; %s
          public static void main(String[] args) { App app = new App(); undo(() -> app.n++); System.out.println(snapshot(() -> app.n)); }
        }
        """
            .formatted(UNDO));
    Path data = project.root.resolve("jacoco.exec");
    String jacoco =
        "-javaagent:"
            + Project.locationOf("org.jacoco.agent.rt.RT")
            + "=append=false,destfile="
            + data;
    List<String> records = new ArrayList<>();
    for (List<String> agents :
        List.of(List.of(jacoco, "-ea"), List.of(jacoco, AGENT), List.of(AGENT, jacoco))) {
      assertThat(
              project.java(
                  agents.get(0), agents.get(1), "-cp", Project.pathOf(project.classes), "App"))
          .isEqualTo(new Project.Run(0, agents.contains(AGENT) ? "0" : "1"));
      String all = Files.readString(data, ISO_8859_1);
      int name = all.indexOf("\0\3App");
      records.add(all.substring(name - Long.BYTES, name));
    }
    assertThat(records.get(0)).isEqualTo(records.get(1)).isNotEqualTo(records.get(2));
  }
}
